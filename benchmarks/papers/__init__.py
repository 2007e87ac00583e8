"""The experiments of the five papers. Each module prints its Markdown tables; see docs/papers.md."""
