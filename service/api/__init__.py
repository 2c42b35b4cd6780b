"""The FastAPI application: middleware, authentication, validation and routes."""
