import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import type { HttpApp } from '@tocsin/service';

const SECURITY_HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
};

const FILE_PATH = /^\/assets\/|\.\w+$/;

/** Serves the built web page. It is a single-page application, so every path that is not a file gets index.html. */
export function addWebPage(app: HttpApp): void {
  const root = dirname(fileURLToPath(import.meta.resolve('@tocsin/web')));

  void app.register(async (page) => {
    page.addHook('onRequest', async (_, reply) => void reply.headers({ ...SECURITY_HEADERS, Vary: 'Accept-Encoding' }));
    await page.register(fastifyStatic, { root, serve: false, preCompressed: true });

    // An asset's name holds a hash of its content, so browsers may cache it for good.
    page.get<{ Params: { name: string } }>('/assets/:name', ({ params }, reply) =>
      reply.sendFile(params.name, `${root}/assets`, { maxAge: '1y', immutable: true }),
    );
    page.get('/*', ({ url }, reply) => {
      if (FILE_PATH.test(url.split('?')[0]!)) return reply.callNotFound();
      return reply.header('Cache-Control', 'no-cache').sendFile('index.html', { cacheControl: false });
    });
  });
}
