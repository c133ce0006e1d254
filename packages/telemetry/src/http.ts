import { createSecureContext } from 'node:tls';
import { fastify, type FastifyInstance } from 'fastify';
import { type Address, listen } from './listen.ts';
import { StartupError } from './log.ts';
import type { Service } from './service.ts';

export type { FastifyInstance as HttpApp };

const REQUEST_TIMEOUT_MS = 60_000;

export interface HttpOptions {
  readonly http: Address;
  /** With these two, in PEM, it is HTTPS. */
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

/** Whether the flags `PREFIX-cert` and `PREFIX-key` are given. Throws unless they go together. */
export function checkKeyPair(prefix: string, cert: string | undefined, key: string | undefined): boolean {
  if ((cert === undefined) !== (key === undefined))
    throw new StartupError(`${prefix}-cert and ${prefix}-key need each other.`);
  try {
    return cert !== undefined && Boolean(createSecureContext({ cert, key }));
  } catch {
    throw new StartupError(`${prefix}-key is not the key of ${prefix}-cert, or it needs a passphrase.`);
  }
}

/** Serves the metrics and the three probes, beside whatever `addRoutes` adds. */
export async function serveHttp(
  service: Service,
  { http: address, tlsCert: cert, tlsKey: key }: HttpOptions,
  addRoutes?: (app: FastifyInstance) => void,
): Promise<Address> {
  const { registry } = service.telemetry;
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    ...(checkKeyPair('--tls', cert, key) && { https: { cert, key } }),
  }) as unknown as FastifyInstance;
  const probe = (path: string, obstacles: () => string[]): void =>
    void app.get(path, (_, reply) => {
      const found = obstacles();
      return reply.code(found.length === 0 ? 200 : 503).send(`${found.join('\n') || 'ok'}\n`);
    });

  probe('/healthz', () => []);
  probe('/startupz', () => (service.phase === 'starting' ? ['starting'] : []));
  probe('/readyz', () => service.obstacles);
  app.get('/metrics', async (_, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  addRoutes?.(app);
  await app.ready();
  service.onDrain('HTTP', () => app.close());
  return listen(app.server, '--http', address);
}
