"""Tell sinus rhythm from AF and flutter, from the leads before and after cancellation."""
