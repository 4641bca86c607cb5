"""The fitting core, on lmfit: a model, a table and its errors give a fit. Start reading at ``fit``."""
