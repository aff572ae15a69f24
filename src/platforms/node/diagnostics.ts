import type { Channel } from 'node:diagnostics_channel';
import { checkTypes } from '../../base/errors.js';
import { warnOfUnknownOptions } from '../../base/options.js';
import type { CacheEvent, CacheOperation, Instrumenter } from '../../cache/core/events.js';
import { builtin } from './builtin.js';

/** Options of {@link diagnosticsInstrumenter}. */
export interface DiagnosticsOptions {
  /** What the channels' names start with. Default `'typed_cache'`. */
  prefix?: string | undefined;
}

/**
 * Publishes each event on the `diagnostics_channel` named `typed_cache.<operation>`. While a channel
 * has no subscriber, no event is built for it.
 *
 * @example
 * await openCache({ appName: 'notes', instrumenter: diagnosticsInstrumenter() });
 */
export function diagnosticsInstrumenter(options: DiagnosticsOptions = {}): Instrumenter {
  checkTypes(options, 'string', 'prefix');
  warnOfUnknownOptions(options, ['prefix']);
  const diagnostics = builtin('node:diagnostics_channel');
  const { prefix = 'typed_cache' } = options;
  const channels: Partial<Record<CacheOperation, Channel>> = {};
  const channelOf = (operation: CacheOperation): Channel => {
    channels[operation] ??= diagnostics.channel(`${prefix}.${operation}`);
    return channels[operation];
  };
  return Object.assign((event: CacheEvent) => channelOf(event.operation).publish(event), {
    isListening: (operation: CacheOperation) => channelOf(operation).hasSubscribers,
  });
}
