import { createLogger, type LogOptions, Service, StartupError } from '@tocsin/telemetry';

export interface ServiceOptions extends LogOptions {
  readonly drainTimeout: number;
}

/** Starts a service, prints what `start` returns, and on SIGTERM or Ctrl-C drains it and exits. */
export async function runService(
  role: Service['role'],
  options: ServiceOptions,
  start: (service: Service) => Promise<string>,
): Promise<never> {
  const service = new Service(role, createLogger(options));
  const { signal, telemetry } = service;
  const stopped = new Promise((resolve) => signal.addEventListener('abort', resolve));
  for (const name of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(name, () => service.stop());
  // A closed terminal or pipe is no reason to stop monitoring.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  let exitCode = 0;
  try {
    const banner = await Promise.race([start(service), stopped]);
    if (typeof banner === 'string') {
      service.phase = 'running';
      process.stdout.write(banner);
      await stopped;
    }
    telemetry.log.info('stopping');
  } catch (error) {
    if (!signal.aborted) {
      exitCode = 1;
      complain(error);
    }
  }
  await service.drain(options.drainTimeout * 1000);
  process.exit(exitCode);
}

/** Runs a command that ends by itself, and prints what it returns. */
export async function runTask(task: () => Promise<string>): Promise<void> {
  try {
    process.stdout.write(await task());
  } catch (error) {
    process.exitCode = 1;
    complain(error);
  }
}

function complain(error: unknown): void {
  process.stderr.write(`tocsin: ${error instanceof StartupError ? error.message : (error as Error).stack}\n`);
}
