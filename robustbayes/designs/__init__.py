"""The study designs, a folder each, behind the protocol in protocol.py."""
