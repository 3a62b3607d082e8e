"""Circuits on qudits of one prime dimension d, in the DITQASM of MQT Qudits. ω is exp(2πi/d)."""
