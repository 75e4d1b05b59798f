"""The ZeroMQ bus that joins the stages: its topics, its wire format, its sockets and keys."""
