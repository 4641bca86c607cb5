"""The sentences that results.json stores, made from the records of ``assessment``. Nothing is decided here."""
