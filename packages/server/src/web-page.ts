import { readdirSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import type { HttpApp } from '@tocsin/service';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const GUARDS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
};

/** Serves the built page. It is one document, which every address that a browser asks for gets. */
export function addWebPage(app: HttpApp): void {
  const page = fileURLToPath(import.meta.resolve('@tocsin/web'));
  const assets = join(dirname(page), 'assets');

  function serve(route: string, file: string, caching: string): void {
    const plain = readFileSync(file);
    let packed: Buffer | undefined;
    app.get(route, ({ headers, url }, reply) => {
      if (route === '/*' && /^\/assets\/|\.\w+$/.test(url.split('?')[0]!)) return reply.callNotFound();
      reply.headers({
        ...GUARDS,
        'Content-Type': TYPES[extname(file)],
        'Cache-Control': caching,
        Vary: 'Accept-Encoding',
      });
      return headers['accept-encoding']?.includes('gzip')
        ? reply.header('Content-Encoding', 'gzip').send((packed ??= gzipSync(plain)))
        : reply.send(plain);
    });
  }

  // The name of an asset holds a hash of its content.
  for (const name of readdirSync(assets)) serve(`/assets/${name}`, join(assets, name), 'max-age=31536000, immutable');
  serve('/*', page, 'no-cache');
}
