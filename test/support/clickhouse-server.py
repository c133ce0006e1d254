"""For machines without Docker: ClickHouse's own HTTP server, from the library that the npm package chdb ships.

    python3 clickhouse-server.py LIBRARY CONFIG-FILE DATA-FOLDER PROTOCOL...

It runs until it is killed, and goes on from DATA-FOLDER when started again. The user is "default", with no password.
"""
import ctypes
import os
import sys

library, config, folder, *protocols = sys.argv[1:]

# The listeners live as long as the last query does.
queries = [f'SYSTEM START LISTEN {protocol}' for protocol in protocols]
queries.append('SELECT sleepEachRow(1) FROM system.numbers SETTINGS max_block_size = 1 FORMAT Null')
words = ['clickhouse', f'--config-file={config}', f'--path={folder}', f'--query={"; ".join(queries)}']

chdb = ctypes.CDLL(library)
chdb.chdb_query_cmdline.restype = ctypes.c_void_p
chdb.chdb_result_error.argtypes = [ctypes.c_void_p]
chdb.chdb_result_error.restype = ctypes.c_char_p
result = chdb.chdb_query_cmdline(len(words), (ctypes.c_char_p * len(words))(*map(os.fsencode, words)))
sys.exit(f'ClickHouse has ended: {(chdb.chdb_result_error(result) or b"no reason given").decode()}')
