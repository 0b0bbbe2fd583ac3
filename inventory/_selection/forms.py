"""Naming a selection."""

from django import forms

from core.roles import Role
from inventory.models import SavedSelection

SHARING_ROLE = Role.INSPECTOR
"""Anyone may save a selection of their own. It takes this role to put one in every user's list."""


class NameForm(forms.ModelForm):
    use_required_attribute = False

    class Meta:
        model = SavedSelection
        fields = ["name", "shared"]
        labels = {"shared": "Share it with every user"}
        help_texts = {"shared": "They can choose it, and only you or an administrator can change it."}
