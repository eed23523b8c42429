"""The language of typed models. Text is parsed by a small grammar, and is never evaluated."""
