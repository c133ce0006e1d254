export function senderReply(processed: number, failed: number, seconds: number): object {
  const info = `processed: ${processed}; failed: ${failed}; total: ${processed + failed}; seconds spent: ${seconds.toFixed(6)}`;
  return { response: 'success', info };
}

export function failureReply(info: string): object {
  return { response: 'failed', info };
}
