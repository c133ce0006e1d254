// Runs a TypeScript file under test/, which Node 20 cannot do by itself, and then stops the programs that it started.
import { resolve } from 'node:path';
import { createServer, createServerModuleRunner } from 'vite';

const server = await createServer({
  configFile: false,
  logLevel: 'error',
  server: { middlewareMode: true, ws: false, watch: null },
  ssr: { external: true },
});
const runner = createServerModuleRunner(server.environments.ssr, { hmr: false });
const { cleanUp } = await runner.import(resolve(import.meta.dirname, 'programs.ts'));
const interrupted = new Promise((done) => ['SIGINT', 'SIGTERM'].forEach((name) => process.on(name, done)));

try {
  await Promise.race([runner.import(resolve(process.argv.splice(2, 1)[0])), interrupted]);
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
await cleanUp();
process.exit();
