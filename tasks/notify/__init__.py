"""Messages to people, by e-mail, chat or webhook, for the study's `[[notify]]`. Nothing here imports Prefect."""
