/** The statements that put settings in force until their transaction ends, and take them back sooner. */
import type { Answer, Step } from "../driver/flight.ts"
import type { Settings } from "./settings.ts"

type Entries = ReadonlyArray<readonly [name: string, value: string | null]>

/** A layer that is in force, with the values that it replaced. */
export interface Applied {
  readonly layer: Settings
  readonly replaced: Entries
}

/** A select list is evaluated from left to right. The texts are kept, since their hashes are. */
const selecting = (item: (name: string, value: string) => string): ((entries: Entries) => Step) => {
  const texts: Array<string> = []
  return (entries) => ({
    sql: (texts[entries.length] ??=
      `select ${entries.map((_, i) => item(`$${2 * i + 1}`, `$${2 * i + 2}`)).join(", ")}`),
    parameters: entries.flat(),
    text: true,
    preparedUnder: ""
  })
}

/** The value is not sent back: it may be a long token. */
const set = (name: string, value: string): string => `pg_catalog.set_config(${name}, ${value}, true) is null`

const setting = selecting(set)

const replacing = selecting((name, value) => `pg_catalog.current_setting(${name}, true), ${set(name, value)}`)

/** For settings that last as long as the transaction. */
export const applyAll = ({ layers }: Settings): Step => setting(layers.flatMap(({ entries }) => entries))

export const apply = ({ entries }: Settings): Step => replacing(entries)

/** From the answer to `apply`. */
export const appliedBy = (layer: Settings, { rows }: Answer): Applied => ({
  layer,
  replaced: layer.entries.map(([name], i) => [name, rows[0]![2 * i] as string | null])
})

/** Backwards, since a role may have been set last so that the others could be. */
export const takeBack = ({ replaced }: Applied): Step => setting(replaced.toReversed())
