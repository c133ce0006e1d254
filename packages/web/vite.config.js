export default {
  root: 'src',
  logLevel: 'warn',
  // The content security policy allows nothing inline.
  build: { outDir: '../dist', emptyOutDir: true, assetsInlineLimit: 0, chunkSizeWarningLimit: 1000 },
};
