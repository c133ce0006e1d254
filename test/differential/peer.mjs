const MAX_ATTEMPTS = 5;

/** Zabbix rolls a write back if it meets another in its database, which kinds that run side by side bring about. */
export function retryingConflicts(zabbix) {
  async function api(...call) {
    for (let attempt = 1; ; attempt++) {
      try {
        return await zabbix.api(...call);
      } catch (error) {
        if (attempt === MAX_ATTEMPTS || !error.message.includes('DBEXECUTE_ERROR')) throw error;
      }
    }
  }
  return { ...zabbix, api };
}
