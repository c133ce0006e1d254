import { decodeText } from '@tocsin/model';
import type { HttpApp } from '@tocsin/telemetry';
import type { Api } from './api.ts';
import { ERRORS } from './errors.ts';

const PATHS = ['/api_jsonrpc.php', '/zabbix/api_jsonrpc.php'];
const CONTENT_TYPES = ['application/json', 'application/json-rpc', 'application/jsonrequest'];
const MAX_BODY_BYTES = 32 * 1024 * 1024;

/** The routes exist before the API does, so that the port is bound, and the probes answer, during the start. */
export function addApiRoutes(app: HttpApp, api: () => Api | undefined): void {
  const refusal = (kind: keyof typeof ERRORS, data: string): object => ({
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
          void reply.code(statusCode).send(refusal('request', `${message}.${hints[statusCode] ?? ''}`));
        },
      },
      async ({ body = Buffer.alloc(0), headers }, reply) => {
        const ready = api();
        if (!ready) return reply.code(503).send(refusal('system', 'The server is starting.'));
        const text = decodeText(body);
        if (text === undefined) return reply.send(refusal('parse', 'The request is not UTF-8 or UTF-16 text.'));
        return reply.send(await ready.answer(text, /^Bearer +(\S+)/i.exec(headers.authorization ?? '')?.[1]));
      },
    );
  }
}
