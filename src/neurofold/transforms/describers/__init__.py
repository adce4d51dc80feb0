"""Label-free summaries of segments and of spans, which are computed once and stored."""
