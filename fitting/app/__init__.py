"""The local page. The browser holds the work, as uploads and a rig; the server keeps only files and a cache."""
