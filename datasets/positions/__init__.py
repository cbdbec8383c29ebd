"""Files of microphone positions: layouts, known arrays and ground truths."""
