import { messageOf } from '@tocsin/runtime';
import { findNatsServer } from './binary.ts';

// Runs after a build, so that the first start needs no network. A failure matters only to standalone, which says so.
await findNatsServer(undefined).catch((error: unknown) => process.stderr.write(`${messageOf(error)}\n`));
