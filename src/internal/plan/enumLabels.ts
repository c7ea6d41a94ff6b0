/** Finds an enum label that a result's schema lacks, which a call would meet only in a row that has it. */
import type { PgType } from "../catalog/types.ts"
import { attributesOf, type Slot, slotsOf } from "../codec/fields.ts"
import type { Shape } from "../codec/shape.ts"
import { at, refuse } from "../core/refusal.ts"
import { quoteLiteral } from "../text/identifiers.ts"

const check = (shape: Shape, type: PgType): void => {
  if (shape.kind === "redacted") return check(shape.element(), type)
  if (shape.kind === "array" && "element" in type) {
    const element = shape.element()
    return check(element, element.kind === "array" && !("element" in type.element) ? type : type.element)
  }
  const attributes = attributesOf(type)
  if (shape.kind === "record" && attributes) return checkEnumLabels(slotsOf(shape, attributes, type.display))
  if (shape.kind !== "string" || type.kind !== "enum") return
  const lacking = type.labels.filter((label) => shape.literals?.includes(label) === false)
  if (lacking.length > 0) refuse(`the schema lacks ${lacking.map(quoteLiteral).join(", ")} of the enum ${type.display}`)
}

export const checkEnumLabels = (slots: ReadonlyArray<Slot>): void => {
  for (const { name, shape, type } of slots) at(name, () => check(shape, type))
}
