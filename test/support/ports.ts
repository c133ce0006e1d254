import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the range of ephemeral ports, so that a port stays free while its program restarts.
const FIRST_PORT = 10_240;
const LAST_PORT = 32_000;
const BLOCK_SIZE = 32;

const claimed: number[] = [];

/** Resolves with the listener, or with nothing if the port is taken. */
function tryToListen(port) {
  const server = createServer().listen(port, '127.0.0.1').unref();
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

/**
 * A port is idle between being chosen and being bound, so a probe alone lets two test processes choose the same one.
 * A block is ours while we listen on its first port, which the system grants to one process and frees on any exit.
 */
async function claimBlock() {
  for (let first = FIRST_PORT; first + BLOCK_SIZE <= LAST_PORT; first += BLOCK_SIZE) {
    if (await tryToListen(first)) return Array.from({ length: BLOCK_SIZE - 1 }, (_, index) => first + 1 + index);
  }
  throw new Error(`no block of ports is free between ${FIRST_PORT} and ${LAST_PORT}`);
}

/** A port that nothing listens on, and that no other test process is given. */
export async function freePort() {
  for (;;) {
    if (claimed.length === 0) claimed.push(...(await claimBlock()));
    const port = claimed.shift();
    const probe = await tryToListen(port);
    if (!probe) continue;
    await once(probe.close(), 'close');
    return port;
  }
}
