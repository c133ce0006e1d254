import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { freePort } from './ports.ts';
import { onCleanUp } from './programs.ts';

/** A mock web service that records its requests. `answer` returns a body, or nothing if it has answered itself. */
export async function startWebService(answer = () => ({})) {
  const requests = [];
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      requests.push({
        method: request.method,
        url: request.url,
        headers: request.headers,
        body,
        at: performance.now(),
      });
      const reply = answer(requests.at(-1), response);
      if (reply !== undefined) response.end(typeof reply === 'string' ? reply : JSON.stringify(reply));
    });
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onCleanUp(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${port}`, port, requests };
}

/** A mock SMTP server. It accepts mail only after STARTTLS, and only from the user `tocsin`. */
export async function startMailServer(password) {
  const mails = [];
  const server = new SMTPServer({
    disableReverseLookup: true,
    closeTimeout: 100,
    logger: false,
    onAuth: (login, _, done) =>
      login.username === 'tocsin' && login.password === password
        ? done(null, { user: 1 })
        : done(new Error('No such login')),
    onData(stream, { envelope, secure }, done) {
      let raw = '';
      stream.on('data', (chunk) => (raw += chunk));
      stream.on('end', () => {
        const [head, ...body] = raw.split('\r\n\r\n');
        const headers = head.replace(/\r\n[ \t]/g, ' ').split('\r\n');
        mails.push({ to: envelope.rcptTo.map(({ address }) => address), secure, headers, body: body.join('\n\n') });
        done();
      });
    },
  }).on('error', () => {});
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onCleanUp(() => server.close());
  return { port, mails };
}
