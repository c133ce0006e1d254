export default {
  root: 'src',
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
