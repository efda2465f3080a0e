"""Give each parameter in the reference the default that its signature has.

Griffe gives all the names on one line of a docstring the type and the default of the first, and
takes the first of a set of choices for the default.
"""

import griffe


class OwnDefaults(griffe.Extension):
    def on_object(self, *, obj, **kwargs):
        if not (obj.docstring and (obj.is_function or obj.is_class)):
            return
        for section in obj.docstring.parsed:
            if section.kind is not griffe.DocstringSectionKind.parameters:
                continue
            known = [each for each in section.value if each.name in obj.parameters]
            from_signature = [obj.parameters[each.name].annotation for each in known]
            for each in known:
                own = obj.parameters[each.name]
                each.value = None if each.name.startswith("*") else own.default
                if any(each.annotation is annotation for annotation in from_signature):
                    each.annotation = own.annotation
