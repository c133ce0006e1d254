export const VERSION = '0.1.0';

/** The version of Zabbix whose API Tocsin answers as. */
export const ZABBIX_VERSION = '7.0.0';
