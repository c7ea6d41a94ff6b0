/** The failures that need no reading of a body: those of `@throws`, and of the functions of the `exceptable` schema. */
import type { Registry } from "../../../internal/catalog/registry.ts"
import { codeOfCondition, conditionOfCode, isSqlState } from "../../../internal/text/conditions.ts"
import type { QualifiedName } from "../../../internal/text/identifiers.ts"
import { suggest } from "../../../internal/text/names.ts"
import type { Definition } from "../../snapshot.ts"
import { parseTags } from "../../tags.ts"
import { bareCode, exception, type Failure } from "./failure.ts"
import type { Findings } from "./findings.ts"
import { isTelling, textOfTemplate, unknownText } from "./text.ts"

/** A registered exception keeps its name, whatever that looks like. */
export const declaredFailures = (
  { comment, signature }: Definition,
  registry: Registry,
  findings: Findings
): ReadonlyArray<Failure> => {
  const { thrownMessages, throws, warnings } = parseTags(comment)
  for (const warning of warnings) findings.warnings.add(`${signature} ${warning}`)
  const named = throws.map((word) => {
    if (registry.has(word)) return exception([word])
    if (isSqlState(word) || codeOfCondition(word) !== undefined) return bareCode(word)
    const near = /^[a-z]+(?:_[a-z]+)+$/.test(word) ? suggest(word, [...new Set(conditionOfCode.values())]) : ""
    if (near !== "") findings.warnings.add(`${signature} has @throws ${word}, which is not a condition.${near}`)
    return exception([word])
  })
  const quoted = thrownMessages.map((template) => ({
    message: textOfTemplate(template),
    code: unknownText,
    detail: null
  }))
  for (const [i, { message }] of quoted.entries()) {
    if (!isTelling(message))
      findings.warnings.add(`${signature} has @throws '${thrownMessages[i]}', which is too vague`)
  }
  if (named.length + quoted.length > 0) findings.declaring.add(signature)
  return [...named, ...quoted]
}

const shorthands = new Map([
  ["not_found", "NotFoundException"],
  ["not_authorized", "NotAuthorizedException"]
])

export const isExceptable = ({ schema }: QualifiedName): boolean => schema === "exceptable"

/** What a call raises if it is to the `exceptable` schema: the exception of a shorthand, or the one that it is given. */
export const exceptableRaises = (
  call: QualifiedName,
  callees: ReadonlyArray<Definition>
): { readonly name: string | undefined } | undefined => {
  if (!isExceptable(call) && !callees.some(isExceptable)) return undefined
  const kind = call.name.replace(/_original$/, "")
  return kind === "raise" || shorthands.has(kind) ? { name: shorthands.get(kind) } : undefined
}
