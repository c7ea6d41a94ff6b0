/** What SQL that cannot be parsed may fail with, going by its tokens: every name in it is taken to do its worst. */
import { isSqlState } from "../../../internal/text/conditions.ts"
import { takes } from "../../snapshot.ts"
import type { Scope } from "./analysis.ts"
import { invoke, raise } from "./calls.ts"
import { exceptableRaises } from "./declared.ts"
import { bareCode, combinations, exception } from "./failure.ts"
import type { Place } from "./graph.ts"
import { wholeWrite } from "./sql.ts"
import { isTelling, textOfTemplate, unknownText } from "./text.ts"
import { scanTokens } from "./tokens.ts"

export const runUnparsed = (sql: string, scope: Scope, place: Place): void => {
  const { analysis, path } = scope
  const { accesses, calls, codes, formats, names } = scanTokens(`;${sql}`, "plpgsql")
  for (const call of calls) {
    const callees = analysis.routinesNamed(call, path).filter((callee) => takes(callee, call.argumentCount))
    for (const callee of callees) invoke(callee, scope, place)
    const raises = exceptableRaises(call, callees)
    const name = raises && (raises.name ?? call.literal())
    if (name !== undefined) raise([exception([name])], scope, place)
  }
  for (const { access, ...name } of accesses) {
    for (const relation of analysis.snapshot.catalog.relationsNamed(name, path))
      analysis.graph.flow(
        access === "read" ? analysis.read(relation) : analysis.write(wholeWrite(relation, access)),
        place
      )
  }
  const raised = names.map((name) => ({ ...exception([name]), code: unknownText }))
  const messages = formats.map(textOfTemplate).filter(isTelling)
  raise(
    [...raised, ...combinations(messages, [unknownText], undefined), ...codes.filter(isSqlState).map(bareCode)],
    scope,
    place
  )
}
