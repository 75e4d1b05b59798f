"""REST, the WebSocket feed, health and metrics, and who may use them."""
