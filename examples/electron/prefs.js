import * as v from 'valibot';

/** The main process and the page open the same settings. */
export const prefs = {
  schema: v.object({
    theme: v.picklist(['system', 'light', 'dark']),
    textSize: v.pipe(v.number(), v.minValue(12), v.maxValue(20)),
    notifications: v.boolean(),
  }),
  defaults: { theme: 'system', textSize: 14, notifications: true },
};
