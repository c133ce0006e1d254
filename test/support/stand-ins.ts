import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { freePort } from './ports.ts';
import { onCleanUp } from './programs.ts';

/** A web service that keeps its requests. `answer` returns a body, or nothing if it has answered itself. */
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

/** It takes mail only after STARTTLS, and only from the user `tocsin`. */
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

/** A media type that posts each message to `url`, or to the address of the user if that is a URL. */
export const webhook = (name, url, fields = {}) => ({
  name,
  type: 4,
  maxsessions: 0,
  parameters: Object.entries({ url, to: '{ALERT.SENDTO}', subject: '{ALERT.SUBJECT}', message: '{ALERT.MESSAGE}' }).map(
    ([parameter, value]) => ({ name: parameter, value }),
  ),
  script: `var request = new HttpRequest(); request.post(JSON.parse(value).url, value);
    if (request.getStatus() !== 200) throw 'status ' + request.getStatus(); return 'OK';`,
  ...fields,
});

/** An operation of an action that sends a text to one user. */
export const tell = (userid, subject, fields = {}, message = '-') => ({
  operationtype: 0,
  opmessage: { default_msg: 0, subject, message },
  opmessage_usr: [{ userid }],
  ...fields,
});

/** An action's filter for the problems of one host. */
export const onlyHost = (value) => ({ evaltype: 0, conditions: [{ conditiontype: 1, operator: 0, value }] });
