"""ZeroMQ's wire protocol (ZMTP 3.0, rfc.zeromq.org/spec/23) on plain sockets. Any ZeroMQ client can connect.

libzmq limits only single frames: it keeps a message of any number of them, and any number of subscriptions.
Nor does it tell how long a request has waited, or whether its sender has given up.
"""
