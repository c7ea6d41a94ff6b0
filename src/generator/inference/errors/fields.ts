/** The fields of a class: only what every raise of it fits, since data that does not fit is a `ContractError`. */
import { groupBy } from "../../../internal/core/records.ts"
import { compareText } from "../../../internal/text/strings.ts"
import { type Field, isText, type Value } from "./text.ts"
import { commonType } from "./types.ts"

export interface ClassField extends Field {
  readonly optional: boolean
}

/** What an error has already. */
const reserved = new Set(["_tag", "message", "cause", "stack", "name", "pipe", "toJSON"])

/** A detail is a JSON object, `null` if it is no JSON, or else text that may be any. */
export const fieldsOf = (details: ReadonlyArray<Value>): ReadonlyArray<ClassField> => {
  const lists = details.flatMap((detail) => (isText(detail) ? [] : [detail?.fields ?? []]))
  if (lists.length < details.length) return []
  const usable = lists.flat().filter(({ name }) => !reserved.has(name) && !(name in Object.prototype))
  return [...groupBy(usable, ({ name }) => name)]
    .map(([name, all]) => ({
      name,
      type: commonType(all.map(({ type }) => type)),
      nullable: all.some(({ nullable }) => nullable),
      optional: all.length < lists.length
    }))
    .toSorted((a, b) => compareText(a.name, b.name))
}
