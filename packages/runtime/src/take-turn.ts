import { TimeSlices } from './time-slices.ts';

const LARGE_BYTES = 256 * 1024;

/**
 * Await this before one step that cannot be sliced, such as decoding a reply of this size. Large steps then take turns,
 * so that many which are due together do not keep the thread for the sum of their times.
 */
export function takeTurnIfLarge(bytes: number): Promise<void> | undefined {
  return bytes > LARGE_BYTES ? new TimeSlices().pause() : undefined;
}
