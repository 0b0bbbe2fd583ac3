"""Work done in child processes, under limits on time, memory and number at once.

`pool` keeps the children, `child` is a child's whole life, and `site` lends them to a web request. Only `site` needs
Django.
"""
