import { Readable } from 'node:stream';
import type { HttpApp } from '@tocsin/service';
import { decodeText, slices } from '@tocsin/utils';
import type { Api } from './api.ts';
import { ERRORS } from './errors.ts';

const PATHS = ['/api_jsonrpc.php', '/zabbix/api_jsonrpc.php'];
const CONTENT_TYPES = ['application/json', 'application/json-rpc', 'application/jsonrequest'];
const MAX_BODY_BYTES = 32 * 1024 * 1024;

const ROWS_PER_CHUNK = 1000;

/** Serializes a long result in chunks, so that the reply is never held as one string. */
function* chunksOf(envelope: object, rows: readonly unknown[]): Generator<string> {
  let before = `${JSON.stringify(envelope).slice(0, -1)},"result":[`;
  for (const chunk of slices(rows, ROWS_PER_CHUNK)) {
    yield before + JSON.stringify(chunk).slice(1, -1);
    before = ',';
  }
  yield ']}';
}

/** Adds the API's routes. They reply 503 until `api` returns an Api, so the port and the probes work during startup. */
export function addApiRoutes(app: HttpApp, api: () => Api | undefined): void {
  const errorReply = (kind: keyof typeof ERRORS, data: string): object => ({
    jsonrpc: '2.0',
    error: { ...ERRORS[kind], data },
    id: null,
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(CONTENT_TYPES, { parseAs: 'buffer' }, (_, body, done) => done(null, body));

  for (const path of PATHS) {
    app.post<{ Body: Buffer | undefined }>(
      path,
      {
        bodyLimit: MAX_BODY_BYTES,
        errorHandler: ({ statusCode = 500, message }, _, reply) => {
          const hints: Record<number, string> = {
            413: ` The limit is ${MAX_BODY_BYTES} bytes.`,
            415: ` Send ${CONTENT_TYPES[0]}.`,
          };
          void reply.code(statusCode).send(errorReply('request', `${message}.${hints[statusCode] ?? ''}`));
        },
      },
      async ({ body = Buffer.alloc(0), headers, ip }, reply) => {
        const ready = api();
        if (!ready) return reply.code(503).send(errorReply('system', 'The server is starting.'));
        const text = decodeText(body);
        if (text === undefined) return reply.send(errorReply('parse', 'The request is not UTF-8 or UTF-16 text.'));
        const response = await ready.handle(text, {
          bearer: /^Bearer +(\S+)/i.exec(headers.authorization ?? '')?.[1],
          address: ip.replace(/^::ffff:/, ''),
        });
        const { result, ...envelope } = (response ?? {}) as { result?: unknown };
        if (!Array.isArray(result) || result.length <= ROWS_PER_CHUNK) return reply.send(response);
        return reply.type('application/json').send(Readable.from(chunksOf(envelope, result)));
      },
    );
  }
}
