#!/bin/sh
# Asks for the health, a position, and the last minute as CSV.
# Usage: curl.sh [http://127.0.0.1:8000 [RECEIVER]], with SCATTERFIX_TOKEN if there is a token.
set -eu
url=${1:-http://127.0.0.1:8000}
receiver=${2:-rx1}

get() {
  # On standard input, the token stays out of the list of processes.
  echo "Authorization: Bearer ${SCATTERFIX_TOKEN:-}" |
    curl --silent --show-error --fail-with-body --header @- "${url%/}$1"
  echo
}

get /healthz
get "/api/v1/receivers/$receiver/position"
get "/api/v1/receivers/$receiver/track?format=csv&from=$(($(date +%s) - 60))"
