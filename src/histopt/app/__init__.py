"""`histopt app`: pages over the API, for the studies in one folder. Nothing here models or solves.

`server` and `guards` take the requests, `pages/` answers them, `studies` and `runs` keep the folders, and
`lanes` hands each job to a `worker` process.
"""
