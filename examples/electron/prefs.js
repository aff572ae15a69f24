import * as v from 'valibot';

/** The main process and the page open the same settings. */
export const prefs = {
  schema: v.object({
    theme: v.optional(v.picklist(['system', 'light', 'dark']), 'system'),
    textSize: v.optional(v.pipe(v.number(), v.minValue(12), v.maxValue(20)), 14),
    signature: v.optional(v.string(), ''),
    notifications: v.optional(v.boolean(), true),
    gpu: v.optional(v.boolean(), true),
  }),
};
