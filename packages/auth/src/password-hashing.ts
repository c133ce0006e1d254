import { FairQueue } from '@tocsin/runtime';
import { AuthError } from './auth-error.ts';

/**
 * Passwords are hashed one at a time, because hashing shares Node's thread pool with the disk buffer. Clients take
 * turns, so a flood of logins from one address does not keep out the others.
 */
export const passwordHashing = new FairQueue<string>({
  capacity: 1,
  maxWaitingPerOwner: 50,
  whenFull: () => new AuthError('too many logins'),
});
