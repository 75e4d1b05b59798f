"""Prints each position and zone event, and reconnects when the service restarts.

Usage: python follow.py [http://127.0.0.1:8000]
Needs `pip install websockets`, and SCATTERFIX_TOKEN if the service has a token.
"""

import asyncio
import json
import os
import sys
from contextlib import suppress

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed


def describe(message: dict) -> str:
    if message["type"] == "zone":
        return f"{message['event']} {message['zone']}"
    if message["status"] != "tracking":  # x and y are null, and the status says why
        return message["status"]
    return f"x={message['x']:.2f} y={message['y']:.2f} within {message['radius_95_m']:.2f} m"


async def follow(url: str, token: str | None) -> None:
    address = url.rstrip("/").replace("http", "ws", 1) + "/api/v1/feed?types=position,zone"
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async for feed in connect(address, additional_headers=headers):
        with suppress(ConnectionClosed):
            async for text in feed:
                message = json.loads(text)
                print(message["time"], message["receiver"], describe(message), flush=True)
        print("The feed has closed. Connecting again.", file=sys.stderr)


if __name__ == "__main__":
    url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
    with suppress(KeyboardInterrupt):
        asyncio.run(follow(url, os.environ.get("SCATTERFIX_TOKEN")))
