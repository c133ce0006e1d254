import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

/** Adds a .gz beside each built file, which the server sends to browsers that accept gzip. */
const precompress = {
  name: 'precompress',
  writeBundle({ dir }, bundle) {
    for (const path of Object.keys(bundle).map((name) => join(dir, name)))
      writeFileSync(`${path}.gz`, gzipSync(readFileSync(path)));
  },
};

export default {
  root: 'src',
  plugins: [precompress],
  logLevel: 'warn',
  build: {
    outDir: '../dist',
    emptyOutDir: true,
    // The content security policy allows nothing inline.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1000,
    // React Query's "use client" directives matter only for rendering on a server.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
};
