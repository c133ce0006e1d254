import { type Address, checkKeyPair, listen } from '@tocsin/runtime';
import type { FastifyInstance } from 'fastify';
import type { Service } from './service.ts';

export type { FastifyInstance as HttpApp };

const REQUEST_TIMEOUT_MS = 60_000;

interface HttpOptions {
  readonly http: Address;
  /** With both a certificate and a key, in PEM, the server speaks HTTPS. */
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

/** Takes the place of Fastify's schema compilers, which are slow to load. */
function refuseSchemas(): never {
  throw new Error('routes have no JSON schemas: validate the input with zod');
}

/** Serves `/metrics` and the three health probes, plus the routes that `addRoutes` adds. */
export async function serveHttp(
  service: Service,
  { http: address, tlsCert: cert, tlsKey: key }: HttpOptions,
  addRoutes?: (app: FastifyInstance) => void,
): Promise<Address> {
  const { registry } = service.telemetry;
  // Tools and threads import this package too, and start sooner without a web server.
  const { fastify } = await import('fastify');
  const app = fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    schemaController: { compilersFactory: { buildValidator: refuseSchemas, buildSerializer: refuseSchemas } },
    ...(checkKeyPair('--tls', cert, key) && { https: { cert, key } }),
  }) as unknown as FastifyInstance;
  // Fastify would parse the body even of a request for an unknown path.
  app.removeAllContentTypeParsers();
  const probe = (path: string, failureReasons: () => string[]): void => {
    app.get(path, (_, reply) => {
      const reasons = failureReasons();
      return reply.code(reasons.length === 0 ? 200 : 503).send(`${reasons.join('\n') || 'ok'}\n`);
    });
  };

  probe('/healthz', () => []);
  probe('/startupz', () => (service.phase === 'starting' ? ['starting'] : []));
  probe('/readyz', () => service.notReadyReasons);
  app.get('/metrics', async (_, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  addRoutes?.(app);
  await app.ready();
  service.onDrain('HTTP', () => app.close());
  return listen(app.server, '--http', address);
}
