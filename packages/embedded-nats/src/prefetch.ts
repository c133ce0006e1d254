import { messageOf } from '@tocsin/runtime';
import { findNatsServer } from './binary.ts';

// Runs after a build, so that the first start needs no network. A failure affects only standalone, which reports it.
await findNatsServer(undefined).catch((error: unknown) => process.stderr.write(`${messageOf(error)}\n`));
