import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { AgentTls, encodeFrame, FrameReader, TLS_HANDSHAKE } from '../../packages/protocol/dist/index.js';
import { freePort } from './ports.ts';
import { onCleanUp, run, temporaryFolder } from './programs.ts';

export const PSK = Buffer.alloc(32, 7);

/**
 * A mock trapper or agent that takes plain text, `PSK` or a certificate on one port, which it returns. `answer` gets
 * each request, parsed if it is JSON, and how the client has connected.
 */
export async function startMockPeer(certificateFiles, answer) {
  const serve = (socket, identity) => {
    const reader = new FrameReader(1024 * 1024);
    const reply = async () => {
      const text = String((await reader.frame()).body);
      const connection = { from: socket.remoteAddress, identity, cipher: socket.getCipher?.().name };
      const body = answer(text.startsWith('{') ? JSON.parse(text) : text, connection);
      socket.end(encodeFrame(typeof body === 'string' ? body : JSON.stringify(body)));
    };
    socket.on('error', () => {});
    socket.on('data', (chunk) => reader.push(chunk) && void reply()).resume();
  };
  const pems = Object.entries(certificateFiles).map(([name, path]) => [name, readFileSync(path, 'utf8')]);
  const acceptTls = new AgentTls(Object.fromEntries(pems)).createAcceptor(
    () => PSK,
    serve,
    () => {},
  );
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', (start) => {
      socket.pause().unshift(start);
      if (start[0] === TLS_HANDSHAKE) acceptTls(socket);
      else serve(socket);
    });
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onCleanUp(() => void server.close());
  return port;
}

/** Returns the path of a list that revokes one certificate of a CA from `makeCertificates`. */
export async function revoke(ca, cert) {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'index'), '');
  writeFileSync(join(cwd, 'conf'), '[ca]\ndefault_ca=tests\n[tests]\ndatabase=index\ndefault_md=sha256\n');
  const signer = ['ca', '-config', 'conf', '-cert', ca, '-keyfile', ca.replace(/pem$/, 'key')];
  for (const flags of [
    ['-revoke', cert],
    ['-gencrl', '-crldays', '2', '-out', 'crl'],
  ]) {
    const { code, stderr } = await run('openssl', [...signer, ...flags], { cwd });
    if (code !== 0) throw new Error(stderr);
  }
  return join(cwd, 'crl');
}
