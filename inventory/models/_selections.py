"""Selections that have been saved under a name."""

from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from core.roles import Role, role_of
from inventory.models.bridge import Bridge

if TYPE_CHECKING:
    from inventory._selection import Selection


class SavedSelectionQuerySet(models.QuerySet["SavedSelection"]):
    def seen_by(self, user: Any) -> "SavedSelectionQuerySet":
        return self.filter(Q(shared=True) | Q(author=user.pk))


class SavedSelection(models.Model):
    """It holds values and not bridges, so a bridge that is added or moved joins it or leaves it by itself."""

    name = models.CharField(max_length=100)
    terms = models.JSONField(editable=False, help_text="[division, values] for each thing that a bridge must have.")
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="+")
    shared = models.BooleanField(default=False, help_text="Every user can choose it.")
    updated_at = models.DateTimeField(auto_now=True)

    author_id: int | None
    objects = SavedSelectionQuerySet.as_manager()

    class Meta:
        ordering = ["name", "id"]
        constraints = [models.UniqueConstraint(fields=["author", "name"], name="saved_selection_unique")]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if not self.terms:
            raise ValidationError("Choose at least one value. The whole stock needs no saved selection.")
        rivals = Q(author=self.author_id) | Q(shared=True) if self.shared else Q(author=self.author_id)
        if SavedSelection.objects.filter(rivals, name__iexact=self.name).exclude(pk=self.pk).exists():
            raise ValidationError({"name": f'There is already a selection "{self.name}".'})

    @property
    def selection(self) -> "Selection":
        from inventory._selection.selection import Selection, in_order  # that package imports the models
        from inventory._selection.terms import Term

        terms = in_order(Term.of(key, values) for key, values in self.terms)
        return Selection(saved_terms=terms, saved_id=self.pk, name=self.name)

    def define(self, selection: "Selection") -> None:
        self.terms = [[term.division.key, list(term.values)] for term in selection.spelt_out().terms]

    def holds(self, bridge: Bridge) -> bool:
        """With no query, and by the bridge's values as they are in hand, saved or not."""
        return self.selection.holds(bridge)

    def bridges(self) -> models.QuerySet[Bridge]:
        return Bridge.objects.filter(self.selection.q())

    def denial(self, user: Any) -> str:
        """Why `user` may not change or delete it; empty if they may."""
        if self.author_id == user.pk or (self.shared and role_of(user) >= Role.ADMINISTRATOR):
            return ""
        return f'Only its author or an administrator may change "{self.name}". Save a copy under another name.'
