//! basalt: a multi-tenant billing server.
